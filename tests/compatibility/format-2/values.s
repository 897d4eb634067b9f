        .exportzp base = 60, step = 5
        .export output = $f000
