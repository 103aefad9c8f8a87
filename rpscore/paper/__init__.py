"""The paper's figures and claims, from the sweeps of config/config.yaml."""
