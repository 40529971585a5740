"""From NAL units to decoded views."""
