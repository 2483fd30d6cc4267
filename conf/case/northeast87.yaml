# @package _global_
# A column of Table 7.
defaults:
  - override /system: northeast87
  - override /mode: static
