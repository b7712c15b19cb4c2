"""The bundled cases, installed as `vkflow.cases`."""
