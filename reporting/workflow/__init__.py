"""The workflow. Each verb authorises, changes state and writes the audit entry in one transaction.

Pages and both APIs change an envelope only through these. A verb raises PermissionDenied, or Refused with a
message for the user. One that returns a Job has queued its work, and authorises again when that runs.
"""
