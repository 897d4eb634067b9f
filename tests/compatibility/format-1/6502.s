.global _start
.extern put
_start: lda #65
jsr put
lda #0
sta $f005
