! usage: cases NAME. Runs one use of the module, and stops with an error if a check fails.
program cases
    use, intrinsic :: iso_fortran_env, only: int64, real32, real64
    use prov
    implicit none
    type(prov_store) :: store
    type(prov_call) :: job
    character(200) :: name, message
    integer :: stat
    logical :: hit

    call get_command_argument(1, name)
    call store%open('the store   ')
    select case (name)
    case ('values')
        call values()
    case ('errors')
        call errors()
    case ('strings')
        call strings()
    case ('copies')
        call copies()
    case ('order')
        call order()
    case ('mismatches')
        call mismatches()
    case ('unchecked')
        call job%init(store, 'no spaces')
        call job%set_input('x', 1)
        call job%begin(hit)
    case ('files')
        call files()
    case ('workflow')
        call workflow()
    end select
    call job%free()
    call store%close()

contains

    subroutine expect(condition, what)
        logical, intent(in) :: condition
        character(*), intent(in) :: what

        if (.not. condition) error stop what
    end subroutine

    subroutine expect_failure(code, fragment)
        integer, intent(in) :: code
        character(*), intent(in) :: fragment

        call expect(stat == code .and. index(message, fragment) > 0, fragment // ': ' // message)
    end subroutine

    subroutine values()
        real(real64) :: grid(3, 4), back(3, 4), number, none(0)
        real(real32) :: single
        complex(real64) :: amplitude
        integer(int64) :: large
        integer(int64), allocatable :: lengths(:)
        logical :: mask(3), flag
        character(:), allocatable :: text
        integer :: i, small

        grid = reshape([(real(i, real64), i = 1, 12)], [3, 4])
        call job%init(store, 'values')
        call job%set_input('row', grid(2, :))
        call job%set_input('element', 'Cu      ')
        call job%begin(hit)
        if (.not. hit) then
            print '(a)', 'ran'
            call job%set_output('grid', grid)
            call job%set_output('row', grid(2, :))
            call job%set_output('none', none)
            call job%set_output('number', 0.1_real64)
            call job%set_output('single', 0.1_real32)
            call job%set_output('amplitude', (1.0_real64, -2.0_real64))
            call job%set_output('small', -7)
            call job%set_output('large', huge(large))
            call job%set_output('mask', [.true., .false., .true.])
            call job%set_output('flag', .true.)
            call job%set_output('text', 'fcc  ')
        end if
        call job%finish()

        call job%get_output_shape('grid', lengths)
        call expect(all(lengths == [3, 4]), 'shape')
        call job%get_output('grid', back)
        call expect(all(back == grid), 'grid')
        call job%get_output('row', back(1, :))
        call expect(all(back(1, :) == grid(2, :)) .and. all(back(3, :) == grid(3, :)), 'row')
        call job%get_output('none', none)
        call job%get_output('number', number)
        call expect(number == 0.1_real64, 'number')
        call job%get_output('single', single)
        call expect(single == 0.1_real32, 'single')
        call job%get_output('amplitude', amplitude)
        call expect(amplitude == (1.0_real64, -2.0_real64), 'amplitude')
        call job%get_output('small', small)
        call expect(small == -7, 'small')
        call job%get_output('large', large)
        call expect(large == huge(large), 'large')
        call job%get_output('mask', mask)
        call expect(all(mask .eqv. [.true., .false., .true.]), 'mask')
        call job%get_output('flag', flag)
        call expect(flag, 'flag')
        call job%get_output('text', text)
        call expect(text == 'fcc' .and. len(text) == 3, 'text')
    end subroutine

    subroutine errors()
        type(prov_call) :: twin
        real(real64) :: grid(3, 4), turned(4, 3)
        real(real32) :: singles(3, 4)
        integer :: small

        grid = 1
        call job%init(store, 'errors')
        call job%set_input('not a label', 1)
        call job%begin(hit, stat=stat, errmsg=message)
        call expect_failure(PROV_EINVAL, 'not a label')

        call job%init(store, 'errors')
        call job%begin()
        call job%fail('no convergence', exit_status=3)

        call job%init(store, 'errors')
        call job%begin(hit)
        call expect(.not. hit, 'a failure was served')
        call twin%init(store, 'errors')
        call twin%begin(hit, wait_ms=0, stat=stat, errmsg=message)
        call expect_failure(PROV_EBUSY, 'identical')
        call job%set_output('grid', grid)
        call job%set_output('large', 2_int64**40)
        call job%finish(stat)
        call expect(stat == PROV_OK, 'finish')
        call twin%begin(hit)
        call expect(hit, 'the twin was not served')
        call twin%free()

        call job%get_output('grid', turned, stat, message)
        call expect_failure(PROV_ETYPE, 'shape (3,4), not (4,3)')
        call job%get_output('grid', singles, stat, message)
        call expect_failure(PROV_ETYPE, 'float64')
        call job%get_output('large', small, stat, message)
        call expect_failure(PROV_ETYPE, '64 bits')
        call job%get_output('absent', small, stat, message)
        call expect_failure(PROV_ENOTFOUND, 'absent')
    end subroutine

    subroutine strings()
        character(*), parameter :: cut = 'a' // char(0) // 'b'

        call job%init(store, 'strings')
        call job%set_input('s', cut)
        call job%begin(hit, stat=stat, errmsg=message)
        call expect_failure(PROV_EINVAL, "'s' holds char(0)")

        call job%init(store, 'strings', identity=cut)
        call job%begin(hit, stat=stat, errmsg=message)
        call expect_failure(PROV_EINVAL, "identity of 'strings' holds char(0)")

        call job%init(store, 'strings')
        call job%begin()
        call job%set_output('t', cut)
        call job%finish(stat, message)
        call expect_failure(PROV_EINVAL, "'t' holds char(0)")

        call job%init(store, 'strings')
        call job%begin(hit)
        call expect(.not. hit, 'a call that lost an output was served')
    end subroutine

    subroutine copies()
        type(prov_store) :: other, twin
        type(prov_call) :: jobs(2)
        integer :: i, y

        do i = 1, 2
            call job%init(store, 'copies')
            call job%set_input('i', i)
            call job%begin()
            call job%set_output('y', 10 * i)
            call job%finish()
            jobs(i) = job
        end do
        call jobs(1)%get_output('y', y, stat, message)
        call expect_failure(PROV_ESTATE, 'a copy of it')
        call jobs(1)%free()
        call jobs(2)%get_output('y', y)
        call expect(y == 20, 'a copy of a live call')
        call jobs(2)%free()
        call job%free()

        call other%open('the store')
        twin = other
        call other%close()
        call job%init(twin, 'copies')
        call job%begin(stat=stat, errmsg=message)
        call expect_failure(PROV_ESTATE, 'is not open')
        call twin%close()
    end subroutine

    subroutine order()
        call job%begin(stat=stat, errmsg=message)
        call expect_failure(PROV_ESTATE, 'call `init` first')

        call job%init(store, 'order')
        call job%finish(stat, message)
        call expect_failure(PROV_ESTATE, 'call `begin` first')
        call job%begin()
        call job%fail('diverged')
        call job%finish()

        call job%init(store, 'order')
        call job%begin(hit)
        call expect(.not. hit, 'a failure was served')
        call job%finish()
        call job%finish(stat, message)
        call expect_failure(PROV_ESTATE, '`init` makes a new one')
    end subroutine

    subroutine mismatches()
        real(real64), allocatable :: room(:)
        real(real64) :: row(2), number
        real(real32) :: single

        row = 1
        call job%init(store, 'mismatches')
        call job%begin()
        call job%set_output('big', -1e300_real64)
        call job%set_output('small', 1e-300_real64)
        call job%set_output('zero', 0.0_real64)
        call job%set_output('row', row)
        call job%set_output('z', (1.0_real64, 2.0_real64))
        call job%finish()

        call job%get_output('big', single, stat, message)
        call expect_failure(PROV_ETYPE, "'big' needs a real of 64 bits")
        call job%get_output('small', single, stat, message)
        call expect_failure(PROV_ETYPE, "'small' needs a real of 64 bits")
        call job%get_output('zero', single)
        call expect(single == 0, 'zero')
        call job%get_output('row', number, stat, message)
        call expect_failure(PROV_ETYPE, "'row' is an array of float64, and cannot be read as a")
        call job%get_output('big', row, stat, message)
        call expect_failure(PROV_ETYPE, "'big' is a data.float, and cannot be read as an array")
        call job%get_output('z', number, stat, message)
        call expect_failure(PROV_ETYPE, "'z' is a scalar of complex128")
        call job%get_output('row', room, stat, message)
        call expect_failure(PROV_EINVAL, "'row' is not allocated")
    end subroutine

    subroutine files()
        integer :: unit

        call job%init(store, 'files', identity='1')
        call job%add_source_code('solver.f90', 'end')
        call job%set_input_file('deck', 'deck.in')
        call job%begin(hit)
        if (.not. hit) then
            print '(a)', 'ran'
            open (newunit=unit, file='deck.out')
            write (unit, '(a)') 'done'
            close (unit)
            call job%set_output_file('log', 'deck.out')
        end if
        call job%finish()
        call job%get_output_file('log', '.')
    end subroutine

    subroutine workflow()
        type(prov_call) :: first, second

        call job%init(store, 'chain', workflow=.true.)
        call job%begin()

        call first%init(store, 'first', caller=job)
        call first%begin(hit)
        if (.not. hit) call first%set_output('y', 1)
        call first%finish()

        call second%init(store, 'second', caller=job)
        call second%link_input('x', first, 'y')
        call second%begin(use_cache=.false.)
        call second%set_output('y', 2)
        call second%finish()

        call job%link_output('result', second, 'y')
        call job%finish()
        call first%free()
        call second%free()
    end subroutine
end program
