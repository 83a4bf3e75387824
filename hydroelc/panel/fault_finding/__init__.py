"""From what the plant shows to the parts that are likely at fault. It only names, and moves nothing.

The order is a technician's: what fails most often, and is quickest to test, comes first. So a fuse comes
before a semiconductor, a coil before a contact, and a cable last. A site has only some of these parts.
"""
