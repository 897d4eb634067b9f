; Catch: move the basket with the keys 4 and 6, and catch what falls. Three misses end the game.
; s1run -t chip8 catch.s
;
; v3 and v4 are the basket's corner, v5 and v6 the fruit's, v7 is the score, and v8 the misses left.

start:  ld v3,28
        ld v4,29
        ld v7,0
        ld v8,3
        call flip_basket
        call flip_score

drop:   rnd v5,62
        ld v6,6
fall:   call flip_fruit
        ld v0,2
        ld dt,v0
wait:   ld v0,dt
        se v0,0
        jp wait
        call steer
        call flip_fruit
        add v6,1
        se v6,28
        jp fall

        ld v0,v5                ; it is caught if it lies from 0 to 6 pixels right of the basket's corner
        sub v0,v3
        ld v1,6
        sub v1,v0
        se vf,1
        jp missed
        call flip_score
        add v7,1
        call flip_score
        jp drop
missed: add v8,-1
        se v8,0
        jp drop
end:    jp end

steer:  ld v1,v3
        ld v0,4
        sknp v0
        add v1,-2
        ld v0,6
        sknp v0
        add v1,2
        ld v0,56                ; past either edge, the new place is above this
        sub v0,v1
        se vf,1
        ret
        sne v1,v3
        ret
        call flip_basket
        ld v3,v1

; Drawing a sprite twice rubs it out.
flip_basket:
        ld i,basket
        drw v3,v4,3
        ret

flip_fruit:
        ld i,fruit
        drw v5,v6,2
        ret

flip_score:
        ld i,digits
        ld b,v7
        ld v2,[i]
        ld v9,0
        ld va,0
        ld f,v1
        drw v9,va,5
        ld v9,5
        ld f,v2
        drw v9,va,5
        ret

basket: db %10000001, %11000011, %01111110
fruit:  db %11000000, %11000000
digits: ds 3
