"""What the data means to a rider: rules, existing cycleways, hills, costs and demand."""
