name: fingerprint
