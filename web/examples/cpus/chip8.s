; Draws the digits of its own font.
        ld v0, 0        ; the digit
        ld v1, 3        ; across
        ld v2, 13       ; down
next:   ld f, v0
        drw v1, v2, 5
        add v0, 1
        add v1, 6
        se v0, 10
        jp next
done:   jp done
