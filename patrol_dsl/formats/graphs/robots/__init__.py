"""The maps of robot software: Nav2, Open-RMF, topological navigation and patrol simulators."""
