apiVersion: v2
name: plenum
description: Lets many teams share one scheduler, safely and fairly
type: application
version: 0.1.0
# For the sleep action of preStop.
kubeVersion: ">=1.30.0-0"
keywords: [airflow, dispatcher, multi-team]
