"""Making a plan feasible: what several families of algorithms share."""
