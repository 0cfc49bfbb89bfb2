HEIGHT {{ height:10.4f }}
GATES  {{ gates:10d }}
