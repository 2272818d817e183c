! The smallest cached calculation in Fortran. Run it twice: the second run computes nothing.
program cached_square
    use prov
    implicit none
    type(prov_store) :: store
    type(prov_call) :: square
    double precision :: x = 1.5d0, y
    logical :: hit

    call store%open()
    call square%init(store, 'square')
    call square%set_input('x', x)

    call square%begin(hit)
    if (.not. hit) then
        print '(a)', 'computing'
        call square%set_output('y', x * x)
    end if
    call square%finish()

    call square%get_output('y', y)
    print '(f0.2, 1x, a)', y, trim(merge('(cached)  ', '(computed)', hit))
    call square%free()
    call store%close()
end program
