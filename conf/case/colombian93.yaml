# @package _global_
# A column of Table 7.
defaults:
  - override /system: colombian93
  - override /mode: static
