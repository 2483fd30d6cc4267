# @package _global_
# A column of Table 7.
defaults:
  - override /system: south46
  - override /mode: static_resched

stop:
  target: 72.87 # proven optimal
