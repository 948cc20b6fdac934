function mpc = three_bus
% A triangle of equal lines: two thirds of a transfer take the direct one.
mpc.version = '2';
mpc.baseMVA = 100;

%	bus_i	type	Pd	Qd	Gs	Bs	area	Vm	Va	baseKV	zone	Vmax	Vmin
mpc.bus = [
	1	3	0	0	0	0	1	1	0	230	1	1.1	0.9;
	2	2	0	0	0	0	1	1	0	230	1	1.1	0.9;
	30	1	150	20	0	0	1	1	0	230	1	1.1	0.9;
];

%	bus	Pg	Qg	Qmax	Qmin	Vg	mBase	status	Pmax	Pmin
mpc.gen = [
	1	0	0	Inf	-Inf	1	100	1	200	0;
	2	0	0	Inf	-Inf	1	100	1	120	10;
];

%	fbus	tbus	r	x	b	rateA	rateB	rateC	ratio	angle	status	angmin	angmax
mpc.branch = [
	1	2	0	0.1	0	0	0	0	0	0	1	-360	360;
	1	30	0	0.1	0	80	0	0	0	0	1	-360	360;
	2	30	0	0.1	0	0	0	0	0	0	1	-360	360;
];

mpc.gencost = [
	2	500	0	2	10	7	0	0	0	0;
	1	0	0	3	0	0	50	1000	150	4000;
];
