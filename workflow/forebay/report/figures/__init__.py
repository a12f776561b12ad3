"""The parts that figures are made of: colours, common panels and the layout of maps."""
