"""The pipeline around the `scancp` library. Private: users reach it by command or as a deployment."""
