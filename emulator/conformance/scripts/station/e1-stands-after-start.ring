title A station that hears nothing after starting stands for election
fresh
rule E1
expect a,b ballot origin=self within 1
