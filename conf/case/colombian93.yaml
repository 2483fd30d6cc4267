# @package _global_
# A column of Table 7.
defaults:
  - override /system: colombian93
  - override /mode: static

stop:
  target: 562.43 # the best known
