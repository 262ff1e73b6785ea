"""What the API takes and gives, as typed models for OpenAPI."""
