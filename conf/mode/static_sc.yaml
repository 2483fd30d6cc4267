name: static_sc
