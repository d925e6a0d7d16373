"""The method as the paper has it. Its calls never change."""
