"""The paper's joint problem: five ids with one observation and one reward, and an action each."""
