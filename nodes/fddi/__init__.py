"""FDDI's dual ring and dual homing (Nguyen): their fault behaviour, not their line coding."""
