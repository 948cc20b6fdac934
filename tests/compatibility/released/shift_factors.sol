Model status
Optimal

# Primal solution values
Feasible
Objective 8159.647058823531
Objective_bound 8159.647058823531
MIP_rel_gap 0
# Columns -72 sparse
on[Sud_2,1] 1 0
on[Sud_2,2] 1 1
on[Sud_2,3] 1 2
on[Sud_2,4] 1 3
on[gas,3] 1 6
on[gas,4] 1 7
on[oil__old,1] 1 8
on[oil__old,2] 1 9
start[gas,3] 1 18
start[gas,4] 0 19
stop[oil__old,3] 1 34
job_start[gas,1] 1 40
job_start[gas,2] 0 41
job_begun[gas,1] 1 43
job_begun[gas,2] 1 44
job_begun[gas,3] 1 45
job_begun[gas,4] 1 46
resumed[gas,3] 1 49
resumed[gas,4] 1 50
output[calm,Sud_2,1] 73 51
output[calm,Sud_2,2] 114.7058823529411 52
output[calm,Sud_2,3] 96 53
output[calm,Sud_2,4] 36 54
output[calm,gas,3] 10 57
output[calm,gas,4] 10 58
output[calm,oil__old,1] 5 59
output[calm,oil__old,2] 15.2941176470589 60
reserve[calm,Sud_2,1] 18 63
reserve[calm,Sud_2,2] 2 64
reserve[calm,Sud_2,3] 17.84 65
reserve[calm,Sud_2,4] 24 66
reserve[calm,oil__old,2] 16 72
spinning[calm,Sud_2,1] 5 75
spinning[calm,Sud_2,3] 5 77
spinning[calm,Sud_2,4] 5 78
spinning[calm,oil__old,2] 5 84
segment[calm,Sud_2_1,1] 53 87
segment[calm,Sud_2_1,2] 60 88
segment[calm,Sud_2_1,3] 60 89
segment[calm,Sud_2_1,4] 16 90
segment[calm,Sud_2_2,2] 34.7058823529411 92
segment[calm,Sud_2_2,3] 16 93
renewable[calm,farm,1] 12 95
renewable[calm,farm,3] 4 97
renewable[calm,farm,4] 24 98
output[gale,Sud_2,1] 53 99
output[gale,Sud_2,2] 93 100
output[gale,Sud_2,3] 68 101
output[gale,Sud_2,4] 28 102
output[gale,gas,3] 10 105
output[gale,gas,4] 10 106
output[gale,oil__old,1] 5 107
output[gale,oil__old,2] 5 108
reserve[gale,Sud_2,1] 18 111
reserve[gale,Sud_2,2] 2 112
reserve[gale,Sud_2,3] 17.84 113
reserve[gale,Sud_2,4] 17.84 114
reserve[gale,oil__old,2] 16 120
spinning[gale,Sud_2,1] 5 123
spinning[gale,Sud_2,2] 5 124
spinning[gale,Sud_2,3] 5 125
spinning[gale,gas,4] 5 130
segment[gale,Sud_2_1,1] 33 135
segment[gale,Sud_2_1,2] 60 136
segment[gale,Sud_2_1,3] 48 137
segment[gale,Sud_2_1,4] 8 138
segment[gale,Sud_2_2,2] 13 140
renewable[gale,farm,1] 32 143
renewable[gale,farm,2] 32 144
renewable[gale,farm,3] 32 145
renewable[gale,farm,4] 32 146
constant.mps.c8b264fd277c.full.exact.shift_factors 1 147
