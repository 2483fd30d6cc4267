# @package _global_
# The case of Table 6.
defaults:
  - override /system: south46
  - override /mode: static_sc
