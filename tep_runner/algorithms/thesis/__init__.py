"""The parts of `sts`, `cbga` and `hybrid`. Start at genetic.py or tabu.py."""
