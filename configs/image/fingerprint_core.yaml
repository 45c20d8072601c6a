name: fingerprint_core
