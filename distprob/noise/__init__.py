"""Noise laws, one file each, and the posteriors that they give. Internal."""
