# @package _global_
# A column of Table 7.
defaults:
  - override /system: south46
  - override /mode: static

stop:
  target: 154.42 # proven optimal
