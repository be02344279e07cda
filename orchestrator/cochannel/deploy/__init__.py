"""Writing deployments: broker set-ups, Compose projects and Kubernetes manifests."""
