_target_: grasp.Grasp
shortlist: 3
