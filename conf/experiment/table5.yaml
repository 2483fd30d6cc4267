# @package _global_
# The LP counts of Table 4's runs. After that sweep, resume=true finds nothing left to do.
defaults:
  - table4
