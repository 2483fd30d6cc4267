name: multistage_sc
