"""Who may use the portal: local accounts, invitations, two-step sign-in and sign-in through Ansattporten."""
