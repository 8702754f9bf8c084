"""WFDB records, as on PhysioNet. Header comments may describe the patient and are never read."""
