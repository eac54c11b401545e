"""The arithmetic that ties a climate model to observed weather. The last axis of every array is of cells."""
