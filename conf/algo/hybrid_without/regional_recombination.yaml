defaults:
  - hybrid
  - _self_

gene_order: rows
cut_per_stage: true
