"""What is the value of a strategy?"""
