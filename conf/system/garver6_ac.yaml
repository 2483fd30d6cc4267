# With AC data, for mode.network=ac.
name: garver6_ac
