    .globl exported, never_defined, "with space"
    .weak weak_unused, weak_used, both
    .globl both
    .hidden hidden_unused
    .protected exported
    .internal inner
    .extern ignored
    .type exported, @function
    .type object, %object
    .type unique, @gnu_unique_object
    .type typed_only, STT_FUNC
exported:
inner:
both:
"with space":
    call weak_used
    call reference
    call pinned
    call "with space"
    .size exported, . - exported
    .weakref reference, maybe
    .weakref unused_reference, unneeded
    .symver pinned, pinned@VERSION_1
    .symver exported, versioned@@VERSION_2
    .globl removed
removed:
    .symver removed, old@VERSION_1, remove
    .globl copy
    .set copy, exported
    .set past, exported + 2
    .globl number
number = 42
    .equiv once, 7
    .eqv lazy, once + 1
dollar$sign.and_dots:
größe:
.Lhidden:
    .data
unique:
object:
    .set counter, 1
    .long counter
    .set counter, counter + 1
    .long counter
    .set place, .
    .quad place
    .set place, .
    .quad place
    .long forward, lazy
    .set forward, 9
    .size object, 8
1:  .quad 1b, 1f
1:  .quad 1b, 22f
22:
    .globl renamed
    .symver renamed, new@@VERSION_2, remove
renamed:
    .quad renamed
