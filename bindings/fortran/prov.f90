! prov for Fortran: record a calculation, and skip it if its result is known.
!
!     call store%open()
!     call square%init(store, 'square')
!     call square%set_input('x', x)
!     call square%begin(hit)
!     if (.not. hit) call square%set_output('y', x * x)
!     call square%finish()
!     call square%get_output('y', y)
!
! A procedure that can fail takes `stat` and `errmsg`, as ALLOCATE does. Without `stat`, a failure
! prints its message and stops the program. The setters take neither: a call remembers their first
! failure, and `begin` or `finish` reports it.
!
! Trailing blanks are dropped from every string, and one that holds char(0) is refused. An array is
! stored as it lies in memory, so C and NumPy see its dimensions in reverse order.
!
! Assigning a store or a call gives a second name for the same one. Once it is closed or freed under
! either name, using it is an error, and closing or freeing it again does nothing.
!
! This is Fortran 2018, and a thin layer over <prov/call.h>.
module prov
    use, intrinsic :: iso_c_binding
    use, intrinsic :: iso_fortran_env, only: error_unit, int32, int64, real32, real64
    implicit none
    private

    ! Values of `stat` that a program may want to tell apart. <prov/base.h> has them all.
    integer, parameter, public :: PROV_OK = 0
    integer, parameter, public :: PROV_EINVAL = -1
    integer, parameter, public :: PROV_ENOTFOUND = -3
    integer, parameter, public :: PROV_ETYPE = -6
    integer, parameter, public :: PROV_ESTATE = -9
    integer, parameter, public :: PROV_EBUSY = -14
    integer, parameter, public :: PROV_EFAILED = -18

    ! What all copies of a store or a call share. A copy may outlive that, so a slot is never
    ! deallocated. It is used again, in its next generation.
    type :: slot
        integer(int64) :: generation = 0
        type(slot), pointer :: next_spare => null()

        ! The rest is for a call.
        logical :: is_begun = .false.
        logical :: is_finished = .false.
        logical :: was_told_to_fail = .false.
        integer(c_int) :: failure = PROV_OK ! the first
        character(:), allocatable :: message ! of that failure, unless the C API remembers it
    end type

    ! A variable's right to a slot, which ends with that generation.
    type :: ticket
        type(slot), pointer :: shared => null()
        integer(int64) :: generation = 0
    end type

    ! A handle on a store. Give each thread its own.
    type, public :: prov_store
        ! The prov_store of the C API.
        type(c_ptr) :: handle = c_null_ptr
        type(ticket), private :: held
    contains
        procedure :: open => open_store
        procedure :: close => close_store
    end type

    ! One call of a calculation or a workflow.
    type, public :: prov_call
        ! The prov_process of the C API.
        type(c_ptr) :: handle = c_null_ptr
        type(ticket), private :: held
    contains
        procedure :: init, free
        procedure :: begin, finish, fail
        procedure :: add_source_code
        procedure :: link_input, link_output
        procedure :: set_input_file, set_output_file, get_output_file
        procedure :: get_output_shape

        procedure, private :: set_input_int32, set_input_int64, set_input_real32
        procedure, private :: set_input_real64, set_input_complex32, set_input_complex64
        procedure, private :: set_input_logical, set_input_text
        generic :: set_input => &
            set_input_int32, set_input_int64, set_input_real32, &
            set_input_real64, set_input_complex32, set_input_complex64, &
            set_input_logical, set_input_text

        procedure, private :: set_output_int32, set_output_int64, set_output_real32
        procedure, private :: set_output_real64, set_output_complex32, set_output_complex64
        procedure, private :: set_output_logical, set_output_text
        generic :: set_output => &
            set_output_int32, set_output_int64, set_output_real32, &
            set_output_real64, set_output_complex32, set_output_complex64, &
            set_output_logical, set_output_text

        procedure, private :: get_output_int32, get_output_int64, get_output_real32
        procedure, private :: get_output_real64, get_output_complex32, get_output_complex64
        procedure, private :: get_output_logical, get_output_text
        generic :: get_output => &
            get_output_int32, get_output_int64, get_output_real32, &
            get_output_real64, get_output_complex32, get_output_complex64, &
            get_output_logical, get_output_text
    end type

    ! ---- The C API ----

    integer(c_int), parameter :: DTYPE_BOOL = 1, DTYPE_INT32 = 4, DTYPE_INT64 = 5
    integer(c_int), parameter :: DTYPE_FLOAT32 = 10, DTYPE_FLOAT64 = 11
    integer(c_int), parameter :: DTYPE_COMPLEX64 = 12, DTYPE_COMPLEX128 = 13
    integer(c_int), parameter :: FUNCTION_WORKFLOW = 1, FUNCTION_NO_BODY = 2
    integer(c_int), parameter :: CHECKOUT_REPLACE = 1
    integer, parameter :: ARRAY_RANK_MAX = 32

    type, bind(c) :: c_function
        integer(c_int32_t) :: size = 0
        integer(c_int32_t) :: flags = 0
        type(c_ptr) :: name = c_null_ptr
        type(c_funptr) :: run = c_null_funptr
        integer(c_int64_t) :: cache_version = 0
        type(c_ptr) :: exit_codes = c_null_ptr
        type(c_funptr) :: accept = c_null_funptr
    end type

    type, bind(c) :: c_array
        type(c_ptr) :: values
        integer(c_size_t) :: count
        integer(c_size_t) :: rank
        integer(c_size_t) :: shape(ARRAY_RANK_MAX)
        integer(c_int) :: dtype
    end type

    interface
        integer(c_size_t) function strlen(text) bind(c)
            import
            type(c_ptr), value :: text
        end function

        integer(c_int) function pthread_mutex_lock(mutex) bind(c)
            import
            integer(c_int64_t), intent(inout) :: mutex(*)
        end function

        integer(c_int) function pthread_mutex_unlock(mutex) bind(c)
            import
            integer(c_int64_t), intent(inout) :: mutex(*)
        end function

        type(c_ptr) function prov_error_message() bind(c)
            import
        end function

        integer(c_int) function prov_store_open(out, path, options) bind(c)
            import
            type(c_ptr), intent(out) :: out
            type(c_ptr), value :: path, options
        end function

        subroutine prov_store_close(store) bind(c)
            import
            type(c_ptr), value :: store
        end subroutine

        integer(c_int) function prov_process_new(out, store, declared) bind(c)
            import
            type(c_ptr), intent(out) :: out
            type(c_ptr), value :: store
            type(c_function), intent(in) :: declared
        end function

        subroutine prov_process_free(process) bind(c)
            import
            type(c_ptr), value :: process
        end subroutine

        integer(c_int) function prov_process_set_identity(process, identity) bind(c)
            import
            type(c_ptr), value :: process
            character(kind=c_char), intent(in) :: identity(*)
        end function

        integer(c_int) function prov_process_add_source_code(process, name, text) bind(c)
            import
            type(c_ptr), value :: process
            character(kind=c_char), intent(in) :: name(*), text(*)
        end function

        integer(c_int) function prov_process_set_caller(process, workflow, label) bind(c)
            import
            type(c_ptr), value :: process, workflow, label
        end function

        integer(c_int) function prov_process_disable_cache(process) bind(c)
            import
            type(c_ptr), value :: process
        end function

        integer(c_int) function prov_process_set_wait_limit(process, milliseconds) bind(c)
            import
            type(c_ptr), value :: process
            integer(c_int64_t), value :: milliseconds
        end function

        integer(c_int) function prov_process_begin(process, context) bind(c)
            import
            type(c_ptr), value :: process, context
        end function

        integer(c_int) function prov_process_finish(process, outcome, message) bind(c)
            import
            type(c_ptr), value :: process, message
            integer(c_int), value :: outcome
        end function

        integer(c_int) function prov_process_fail(process, code) bind(c)
            import
            type(c_ptr), value :: process
            integer(c_int), value :: code
        end function

        logical(c_bool) function prov_process_was_hit(process) bind(c)
            import
            type(c_ptr), value :: process
        end function

        type(c_ptr) function prov_process_store(process) bind(c)
            import
            type(c_ptr), value :: process
        end function

        type(c_ptr) function prov_process_output(process, label) bind(c)
            import
            type(c_ptr), value :: process
            character(kind=c_char), intent(in) :: label(*)
        end function

        integer(c_int) function prov_process_set_input(process, label, node) bind(c)
            import
            type(c_ptr), value :: process, node
            character(kind=c_char), intent(in) :: label(*)
        end function

        integer(c_int) function prov_process_set_output(process, label, node) bind(c)
            import
            type(c_ptr), value :: process, node
            character(kind=c_char), intent(in) :: label(*)
        end function

        integer(c_int) function prov_int_new(out, store, number) bind(c)
            import
            type(c_ptr), intent(out) :: out
            type(c_ptr), value :: store
            integer(c_int64_t), value :: number
        end function

        integer(c_int) function prov_float_new(out, store, number) bind(c)
            import
            type(c_ptr), intent(out) :: out
            type(c_ptr), value :: store
            real(c_double), value :: number
        end function

        integer(c_int) function prov_bool_new(out, store, truth) bind(c)
            import
            type(c_ptr), intent(out) :: out
            type(c_ptr), value :: store
            logical(c_bool), value :: truth
        end function

        integer(c_int) function prov_str_new(out, store, text) bind(c)
            import
            type(c_ptr), intent(out) :: out
            type(c_ptr), value :: store
            character(kind=c_char), intent(in) :: text(*)
        end function

        integer(c_int) function prov_file_new(out, store, path, name) bind(c)
            import
            type(c_ptr), intent(out) :: out
            type(c_ptr), value :: store, name
            character(kind=c_char), intent(in) :: path(*)
        end function

        integer(c_int) function prov_array_new(out, store) bind(c)
            import
            type(c_ptr), intent(out) :: out
            type(c_ptr), value :: store
        end function

        integer(c_int) function prov_array_set(node, name, dtype, axes, lengths, values) bind(c)
            import
            type(c_ptr), value :: node, name, values
            integer(c_int), value :: dtype
            integer(c_size_t), value :: axes
            integer(c_size_t), intent(in) :: lengths(*)
        end function

        integer(c_int) function prov_array_read(values, room, node, name, dtype) bind(c)
            import
            type(c_ptr), value :: values, node, name
            integer(c_size_t), value :: room
            integer(c_int), value :: dtype
        end function

        integer(c_int) function prov_array_describe(out, node, name) bind(c)
            import
            type(c_ptr), intent(out) :: out
            type(c_ptr), value :: node, name
        end function

        subroutine prov_array_free(array) bind(c)
            import
            type(c_ptr), value :: array
        end subroutine

        type(c_ptr) function prov_node_type(node) bind(c)
            import
            type(c_ptr), value :: node
        end function

        integer(c_int) function prov_node_get_int(out, node, path) bind(c)
            import
            integer(c_int64_t), intent(out) :: out
            type(c_ptr), value :: node, path
        end function

        integer(c_int) function prov_node_get_float(out, node, path) bind(c)
            import
            real(c_double), intent(out) :: out
            type(c_ptr), value :: node, path
        end function

        integer(c_int) function prov_node_get_bool(out, node, path) bind(c)
            import
            logical(c_bool), intent(out) :: out
            type(c_ptr), value :: node, path
        end function

        integer(c_int) function prov_node_get_str(out, node, path) bind(c)
            import
            type(c_ptr), intent(out) :: out
            type(c_ptr), value :: node, path
        end function

        integer(c_int) function prov_node_checkout(node, name, folder, flags) bind(c)
            import
            type(c_ptr), value :: node, name
            character(kind=c_char), intent(in) :: folder(*)
            integer(c_int), value :: flags
        end function

        subroutine prov_node_free(node) bind(c)
            import
            type(c_ptr), value :: node
        end subroutine
    end interface

    ! ---- Our own ----

    integer, parameter :: AS_INPUT = 1, AS_OUTPUT = 2

    ! A variable of the caller's, of any type and rank. DTYPE_BOOL stands for a default LOGICAL.
    type :: variable
        integer(c_int) :: dtype
        integer(c_size_t), allocatable :: lengths(:)
        type(c_ptr) :: address
    end type

    character(*), parameter :: DTYPE_NAMES(DTYPE_COMPLEX128) = [character(10) :: &
        'logical', 'int8', 'int16', 'int32', 'int64', 'uint8', 'uint16', 'uint32', 'uint64', &
        'float32', 'float64', 'complex64', 'complex128']

    character(*), parameter :: HOLDS_NUL = ' holds char(0), which prov cannot keep in a string'

    ! The slots that are not in use, and room for a pthread_mutex_t, which on Linux starts zeroed.
    type(slot), pointer :: spare_slots => null()
    integer(c_int64_t) :: spare_slots_lock(8) = 0

contains

    ! ---- Slots ----

    subroutine take_slot(held)
        type(ticket), intent(out) :: held

        if (pthread_mutex_lock(spare_slots_lock) /= 0) error stop 'prov: cannot take a lock'
        held%shared => spare_slots
        if (associated(held%shared)) spare_slots => held%shared%next_spare
        if (pthread_mutex_unlock(spare_slots_lock) /= 0) error stop 'prov: cannot release a lock'

        if (.not. associated(held%shared)) allocate (held%shared)
        held%generation = held%shared%generation
    end subroutine

    logical function is_valid(held)
        type(ticket), intent(in) :: held

        is_valid = associated(held%shared)
        if (is_valid) is_valid = held%generation == held%shared%generation
    end function

    ! Whether its store or call was closed or freed through a copy.
    logical function has_expired(held)
        type(ticket), intent(in) :: held

        has_expired = .false.
        if (associated(held%shared)) has_expired = .not. is_valid(held)
    end function

    subroutine return_slot(held)
        type(ticket), intent(inout) :: held

        if (is_valid(held)) then
            held%shared = slot(generation=held%generation + 1)
            if (pthread_mutex_lock(spare_slots_lock) /= 0) error stop 'prov: cannot take a lock'
            held%shared%next_spare => spare_slots
            spare_slots => held%shared
            if (pthread_mutex_unlock(spare_slots_lock) /= 0) &
                error stop 'prov: cannot release a lock'
        end if
        held%shared => null()
    end subroutine

    ! ---- Strings and errors ----

    ! C would take such a string to end early.
    logical function has_nul(text)
        character(*), intent(in), optional :: text

        has_nul = .false.
        if (present(text)) has_nul = index(text, c_null_char) > 0
    end function

    ! For a message.
    function without_nul(text) result(shown)
        character(*), intent(in) :: text
        character(len_trim(text)) :: shown
        integer :: i

        shown = text
        do i = 1, len(shown)
            if (shown(i:i) == c_null_char) shown(i:i) = ' '
        end do
    end function

    pure function to_c(text)
        character(*), intent(in) :: text
        character(len_trim(text) + 1, c_char) :: to_c

        to_c = trim(text) // c_null_char
    end function

    subroutine from_c(text, address)
        character(:), allocatable, intent(out) :: text
        type(c_ptr), intent(in) :: address
        character(kind=c_char), pointer :: letters(:)

        call c_f_pointer(address, letters, [strlen(address)])
        allocate (character(size(letters)) :: text)
        text = transfer(letters, text)
    end subroutine

    subroutine report_failure(code, message, stat, errmsg)
        integer, intent(in) :: code
        character(*), intent(in) :: message
        integer, intent(out), optional :: stat
        character(*), intent(inout), optional :: errmsg

        if (.not. present(stat)) then
            write (error_unit, '(2a)') 'prov: ', message
            flush (error_unit)
            error stop 1
        end if
        stat = code
        if (present(errmsg)) errmsg = message
    end subroutine

    ! Reports what a function of the C API has returned.
    subroutine report(rc, stat, errmsg)
        integer(c_int), intent(in) :: rc
        integer, intent(out), optional :: stat
        character(*), intent(inout), optional :: errmsg
        character(:), allocatable :: message

        if (rc < 0) then
            call from_c(message, prov_error_message())
            call report_failure(rc, message, stat, errmsg)
        else if (present(stat)) then
            stat = PROV_OK
        end if
    end subroutine

    ! Leaves a result of the C API for `begin` or `finish` to report.
    subroutine remember(this, rc)
        class(prov_call), intent(in) :: this
        integer(c_int), intent(in) :: rc

        if (prov_process_fail(this%handle, rc) >= 0) return
        if (this%held%shared%failure == PROV_OK) this%held%shared%failure = rc
    end subroutine

    ! The same for a failure that the C API does not remember.
    subroutine refuse(this, code, message)
        class(prov_call), intent(in) :: this
        integer(c_int), intent(in) :: code
        character(*), intent(in) :: message

        if (this%held%shared%failure /= PROV_OK) return
        this%held%shared%failure = code
        this%held%shared%message = without_nul(message)
    end subroutine

    logical function is_refused(this)
        class(prov_call), intent(in) :: this

        is_refused = allocated(this%held%shared%message)
    end function

    subroutine report_refusal(this, stat, errmsg)
        class(prov_call), intent(in) :: this
        integer, intent(out), optional :: stat
        character(*), intent(inout), optional :: errmsg

        call report_failure(this%held%shared%failure, this%held%shared%message, stat, errmsg)
    end subroutine

    ! Why a variable holds no call.
    function absence(this) result(message)
        class(prov_call), intent(in) :: this
        character(:), allocatable :: message

        if (has_expired(this%held)) then
            message = 'the call was freed, by `free` or `init` of a copy of it; assignment ' // &
                      'makes no new call, so give each call a variable and an `init` of its own'
        else
            message = 'the call has had no `init`, or was freed since; call `init` first'
        end if
    end function

    ! Reports it if the variable holds no call, or one that could not be made.
    logical function check_call(this, stat, errmsg) result(is_there)
        class(prov_call), intent(in) :: this
        integer, intent(out), optional :: stat
        character(*), intent(inout), optional :: errmsg

        is_there = .false.
        if (.not. is_valid(this%held)) then
            call report_failure(PROV_ESTATE, absence(this), stat, errmsg)
        else if (.not. c_associated(this%handle)) then
            call report_refusal(this, stat, errmsg)
        else
            is_there = .true.
        end if
    end function

    ! Whether a setter is to go on. If not, `begin` or `finish` says why.
    logical function accepts(this, label, text)
        class(prov_call), intent(in) :: this
        character(*), intent(in) :: label
        character(*), intent(in), optional :: text

        accepts = .false.
        if (.not. is_valid(this%held)) return
        if (has_nul(label)) then
            call refuse(this, PROV_EINVAL, "the name '" // trim(label) // "'" // HOLDS_NUL)
        else if (has_nul(text)) then
            call refuse(this, PROV_EINVAL, "the text for '" // trim(label) // "'" // HOLDS_NUL)
        end if
        accepts = .not. is_refused(this)
    end function

    ! ---- Stores ----

    ! Opens a store, and makes it first if there is none. Without `path`, it is found as the prov
    ! command finds it.
    subroutine open_store(this, path, stat, errmsg)
        class(prov_store), intent(inout) :: this
        character(*), intent(in), optional :: path
        integer, intent(out), optional :: stat
        character(*), intent(inout), optional :: errmsg
        character(:, c_char), allocatable, target :: text
        type(c_ptr) :: address

        call this%close()
        if (has_nul(path)) then
            call report_failure(PROV_EINVAL, 'the path of the store' // HOLDS_NUL, stat, errmsg)
            return
        end if

        address = c_null_ptr
        if (present(path)) then
            text = to_c(path)
            address = c_loc(text)
        end if
        call report(prov_store_open(this%handle, address, c_null_ptr), stat, errmsg)
        if (c_associated(this%handle)) call take_slot(this%held)
    end subroutine

    ! A call that was begun and not finished is recorded as failed.
    subroutine close_store(this)
        class(prov_store), intent(inout) :: this

        if (.not. has_expired(this%held)) call prov_store_close(this%handle)
        call return_slot(this%held)
        this%handle = c_null_ptr
    end subroutine

    ! ---- The life of a call ----

    ! Prepares a call, and frees the one that the variable held before.
    !
    ! identity  Any text that changes whenever the code's results may. Without it, a rebuild of the
    !           program or of a library of yours causes a miss.
    ! workflow  If true, the call groups other calls, and is never cached itself.
    ! caller    The workflow that makes this call. It must have been begun.
    subroutine init(this, store, name, identity, workflow, caller)
        class(prov_call), intent(inout) :: this
        type(prov_store), intent(in) :: store
        character(*), intent(in) :: name
        character(*), intent(in), optional :: identity
        logical, intent(in), optional :: workflow
        type(prov_call), intent(in), optional :: caller
        character(:, c_char), allocatable, target :: text
        character(:), allocatable :: message
        type(c_function) :: declared
        integer(c_int) :: rc

        call this%free()
        call take_slot(this%held)
        if (has_expired(store%held) .or. .not. c_associated(store%handle)) &
            call refuse(this, PROV_ESTATE, "the store of '" // trim(name) // "' is not open: " // &
                        'it was never opened, or it or a copy of it was closed')
        if (has_nul(identity)) &
            call refuse(this, PROV_EINVAL, "the identity of '" // trim(name) // "'" // HOLDS_NUL)
        if (.not. accepts(this, name)) return

        text = to_c(name)
        declared%size = int(c_sizeof(declared), c_int32_t)
        declared%name = c_loc(text)
        declared%flags = FUNCTION_NO_BODY
        if (present(workflow)) then
            if (workflow) declared%flags = FUNCTION_NO_BODY + FUNCTION_WORKFLOW
        end if

        rc = prov_process_new(this%handle, store%handle, declared)
        if (rc < 0) then
            call from_c(message, prov_error_message())
            call refuse(this, rc, message)
            return
        end if

        if (present(identity)) &
            call remember(this, prov_process_set_identity(this%handle, to_c(identity)))
        if (.not. present(caller)) return
        if (accepts_other(this, caller, "the caller of '" // trim(name) // "'")) &
            call remember(this, prov_process_set_caller(this%handle, caller%handle, c_null_ptr))
    end subroutine

    ! Whether there is a call in `other`, which `this` is to be linked with.
    logical function accepts_other(this, other, what) result(is_there)
        class(prov_call), intent(in) :: this, other
        character(*), intent(in) :: what

        is_there = .false.
        if (.not. is_valid(other%held)) then
            call refuse(this, PROV_ESTATE, what // ': ' // absence(other))
        else if (.not. c_associated(other%handle)) then
            call refuse(this, other%held%shared%failure, what // ': ' // other%held%shared%message)
        else
            is_there = .true.
        end if
    end function

    ! A call that was begun and not finished is recorded as failed.
    subroutine free(this)
        class(prov_call), intent(inout) :: this

        if (.not. has_expired(this%held)) call prov_process_free(this%handle)
        call return_slot(this%held)
        this%handle = c_null_ptr
    end subroutine

    ! Serves the call from the cache, or else records it as running.
    !
    ! hit        Says whether it was served. If not, do the work and set the outputs.
    ! use_cache  If false, the call is never served.
    ! wait_ms    Limits the wait for an identical call that is running. Past it, `stat` is
    !            PROV_EBUSY, and the call can be begun again.
    subroutine begin(this, hit, use_cache, wait_ms, stat, errmsg)
        class(prov_call), intent(in) :: this
        logical, intent(out), optional :: hit
        logical, intent(in), optional :: use_cache
        integer, intent(in), optional :: wait_ms
        integer, intent(out), optional :: stat
        character(*), intent(inout), optional :: errmsg
        integer(c_int64_t) :: limit

        if (present(hit)) hit = .false.
        if (.not. check_call(this, stat, errmsg)) return
        this%held%shared%is_begun = .true.
        if (is_refused(this)) then
            call report_refusal(this, stat, errmsg)
            return
        end if

        if (present(use_cache)) then
            if (.not. use_cache) call remember(this, prov_process_disable_cache(this%handle))
        end if
        limit = -1
        if (present(wait_ms)) limit = wait_ms
        call remember(this, prov_process_set_wait_limit(this%handle, limit))

        call report(prov_process_begin(this%handle, c_null_ptr), stat, errmsg)
        if (present(hit)) hit = prov_process_was_hit(this%handle)
    end subroutine

    ! `message` is a string of C, or null.
    subroutine end_call(this, outcome, message, stat, errmsg)
        class(prov_call), intent(in) :: this
        integer(c_int), intent(in) :: outcome
        type(c_ptr), intent(in) :: message
        integer, intent(out), optional :: stat
        character(*), intent(inout), optional :: errmsg
        character(:, c_char), allocatable, target :: text
        type(slot), pointer :: state
        integer(c_int) :: rc

        state => this%held%shared
        if (is_refused(this)) then
            text = to_c(state%message)
            rc = prov_process_finish(this%handle, state%failure, c_loc(text))
            call report_refusal(this, stat, errmsg)
        else if (state%is_finished .and. state%failure == PROV_OK) then
            call report_failure(PROV_ESTATE, &
                                'the call is finished already; `init` makes a new one', stat, errmsg)
        else if (.not. state%is_begun .and. state%failure == PROV_OK) then
            call report_failure(PROV_ESTATE, 'the call was not begun; call `begin` first', &
                                stat, errmsg)
        else
            rc = prov_process_finish(this%handle, outcome, message)
            if (.not. prov_process_was_hit(this%handle)) state%is_finished = rc == PROV_OK
            call report(rc, stat, errmsg)
        end if
    end subroutine

    ! Records the call with its outputs. After a hit, or after `fail`, it does nothing.
    subroutine finish(this, stat, errmsg)
        class(prov_call), intent(in) :: this
        integer, intent(out), optional :: stat
        character(*), intent(inout), optional :: errmsg

        if (.not. check_call(this, stat, errmsg)) return
        if (this%held%shared%was_told_to_fail) then
            call report(PROV_OK, stat, errmsg)
        else
            call end_call(this, 0, c_null_ptr, stat, errmsg)
        end if
    end subroutine

    ! Records instead that the work has failed, so that it is never served.
    !
    ! exit_status  A positive number that names the failure. The default is 1.
    subroutine fail(this, message, exit_status, stat, errmsg)
        class(prov_call), intent(in) :: this
        character(*), intent(in) :: message
        integer, intent(in), optional :: exit_status
        integer, intent(out), optional :: stat
        character(*), intent(inout), optional :: errmsg
        character(:, c_char), allocatable, target :: text
        integer(c_int) :: outcome

        if (.not. check_call(this, stat, errmsg)) return
        text = to_c(without_nul(message))
        outcome = 1
        if (present(exit_status)) outcome = max(exit_status, 1)
        call end_call(this, outcome, c_loc(text), stat, errmsg)
        this%held%shared%was_told_to_fail = this%held%shared%is_finished
    end subroutine

    ! Has `text` stored with the call, as the file `name`. It is not hashed.
    subroutine add_source_code(this, name, text)
        class(prov_call), intent(in) :: this
        character(*), intent(in) :: name, text

        if (.not. accepts(this, name, text)) return
        call remember(this, prov_process_add_source_code(this%handle, to_c(name), to_c(text)))
    end subroutine

    ! ---- Setting inputs and outputs ----

    subroutine set_port(this, role, label, node)
        class(prov_call), intent(in) :: this
        integer, intent(in) :: role
        character(*), intent(in) :: label
        type(c_ptr), intent(in) :: node

        if (role == AS_INPUT) then
            call remember(this, prov_process_set_input(this%handle, to_c(label), node))
        else
            call remember(this, prov_process_set_output(this%handle, to_c(label), node))
        end if
    end subroutine

    ! Takes a new node. `rc` is the result of making it.
    subroutine give(this, role, label, node, rc)
        class(prov_call), intent(in) :: this
        integer, intent(in) :: role
        character(*), intent(in) :: label
        type(c_ptr), intent(in) :: node
        integer(c_int), intent(in) :: rc

        call remember(this, rc)
        if (rc == PROV_OK) call set_port(this, role, label, node)
        call prov_node_free(node)
    end subroutine

    ! prov has no complex number but in an array, which may have rank 0.
    logical function is_plain_scalar(value)
        type(variable), intent(in) :: value

        is_plain_scalar = size(value%lengths) == 0 .and. value%dtype < DTYPE_COMPLEX64
    end function

    integer(c_int) function new_scalar(node, store, value) result(rc)
        type(c_ptr), intent(out) :: node
        type(c_ptr), intent(in) :: store
        type(variable), intent(in) :: value
        integer(int32), pointer :: short
        integer(int64), pointer :: long
        real(real32), pointer :: single
        real(real64), pointer :: double
        logical, pointer :: truth

        select case (value%dtype)
        case (DTYPE_INT32)
            call c_f_pointer(value%address, short)
            rc = prov_int_new(node, store, int(short, c_int64_t))
        case (DTYPE_INT64)
            call c_f_pointer(value%address, long)
            rc = prov_int_new(node, store, long)
        case (DTYPE_FLOAT32)
            call c_f_pointer(value%address, single)
            rc = prov_float_new(node, store, real(single, c_double))
        case (DTYPE_FLOAT64)
            call c_f_pointer(value%address, double)
            rc = prov_float_new(node, store, double)
        case default
            call c_f_pointer(value%address, truth)
            rc = prov_bool_new(node, store, logical(truth, c_bool))
        end select
    end function

    integer(c_int) function new_array(node, store, value) result(rc)
        type(c_ptr), intent(out) :: node
        type(c_ptr), intent(in) :: store
        type(variable), intent(in) :: value
        integer(c_int8_t), allocatable, target :: bytes(:)
        logical, pointer :: truths(:)
        type(c_ptr) :: address
        integer(c_size_t) :: axes

        address = value%address
        if (value%dtype == DTYPE_BOOL .and. product(value%lengths) > 0) then
            call c_f_pointer(value%address, truths, [product(value%lengths)])
            bytes = merge(1_c_int8_t, 0_c_int8_t, truths)
            address = c_loc(bytes)
        end if

        axes = size(value%lengths)
        rc = prov_array_new(node, store)
        if (rc < 0) return
        rc = prov_array_set(node, c_null_ptr, value%dtype, axes, value%lengths(axes:1:-1), address)
    end function

    subroutine put(this, role, label, value)
        class(prov_call), intent(in) :: this
        integer, intent(in) :: role
        character(*), intent(in) :: label
        type(variable), intent(in) :: value
        type(c_ptr) :: node
        integer(c_int) :: rc

        if (.not. accepts(this, label)) return
        if (.not. c_associated(value%address) .and. all(value%lengths /= 0)) then
            call refuse(this, PROV_EINVAL, "the variable for '" // trim(label) // &
                        "' is not allocated")
            return
        end if

        if (is_plain_scalar(value)) then
            rc = new_scalar(node, prov_process_store(this%handle), value)
        else
            rc = new_array(node, prov_process_store(this%handle), value)
        end if
        call give(this, role, label, node, rc)
    end subroutine

    subroutine put_text(this, role, label, text)
        class(prov_call), intent(in) :: this
        integer, intent(in) :: role
        character(*), intent(in) :: label, text
        type(c_ptr) :: node
        integer(c_int) :: rc

        if (.not. accepts(this, label, text)) return
        rc = prov_str_new(node, prov_process_store(this%handle), to_c(text))
        call give(this, role, label, node, rc)
    end subroutine

    subroutine put_file(this, role, label, path)
        class(prov_call), intent(in) :: this
        integer, intent(in) :: role
        character(*), intent(in) :: label, path
        type(c_ptr) :: node
        integer(c_int) :: rc

        if (.not. accepts(this, label, path)) return
        rc = prov_file_new(node, prov_process_store(this%handle), to_c(path), c_null_ptr)
        call give(this, role, label, node, rc)
    end subroutine

    subroutine link_port(this, role, label, from, output)
        class(prov_call), intent(in) :: this
        integer, intent(in) :: role
        character(*), intent(in) :: label, output
        type(prov_call), intent(in) :: from

        if (.not. accepts(this, label, output)) return
        if (.not. accepts_other(this, from, "the source of '" // trim(label) // "'")) return
        call set_port(this, role, label, prov_process_output(from%handle, to_c(output)))
    end subroutine

    ! Makes the output `output` of the finished call `from` an input, which links the two calls.
    subroutine link_input(this, label, from, output)
        class(prov_call), intent(in) :: this
        character(*), intent(in) :: label, output
        type(prov_call), intent(in) :: from

        call link_port(this, AS_INPUT, label, from, output)
    end subroutine

    ! Makes it an output of a workflow, which cannot make data of its own.
    subroutine link_output(this, label, from, output)
        class(prov_call), intent(in) :: this
        character(*), intent(in) :: label, output
        type(prov_call), intent(in) :: from

        call link_port(this, AS_OUTPUT, label, from, output)
    end subroutine

    ! Makes a copy of the file at `path` an input. Its name counts, but not its folder.
    subroutine set_input_file(this, label, path)
        class(prov_call), intent(in) :: this
        character(*), intent(in) :: label, path

        call put_file(this, AS_INPUT, label, path)
    end subroutine

    ! Makes a copy of the file at `path` an output. Close the file first.
    subroutine set_output_file(this, label, path)
        class(prov_call), intent(in) :: this
        character(*), intent(in) :: label, path

        call put_file(this, AS_OUTPUT, label, path)
    end subroutine

    ! ---- Reading outputs ----

    ! Whether it would become neither infinite nor zero, and lose no digits by being too small.
    logical function fits_real32(number)
        use, intrinsic :: ieee_arithmetic, only: ieee_is_finite
        real(real64), intent(in) :: number
        real(real64), parameter :: least = real(tiny(1.0_real32), real64) * epsilon(1.0_real32)

        if (.not. ieee_is_finite(number)) then
            fits_real32 = .true.
        else if (abs(number) >= tiny(1.0_real32)) then
            fits_real32 = abs(number) <= huge(1.0_real32)
        else if (abs(number) >= least) then
            fits_real32 = mod(abs(number), least) <= 0
        else
            fits_real32 = abs(number) <= 0
        end if
    end function

    ! Such as "an array of float64".
    function described(dtype, lengths)
        integer(c_int), intent(in) :: dtype
        integer(c_size_t), intent(in) :: lengths(:)
        character(:), allocatable :: described

        described = trim(merge('a scalar', 'an array', size(lengths) == 0)) // ' of ' // &
                    trim(DTYPE_NAMES(dtype))
    end function

    function type_of(node) result(name)
        type(c_ptr), intent(in) :: node
        character(:), allocatable :: name

        call from_c(name, prov_node_type(node))
    end function

    subroutine report_mismatch(label, stored, wanted, stat, errmsg)
        character(*), intent(in) :: label, stored, wanted
        integer, intent(out), optional :: stat
        character(*), intent(inout), optional :: errmsg

        call report_failure(PROV_ETYPE, "the output '" // trim(label) // "' is " // stored // &
                            ', and cannot be read as ' // wanted, stat, errmsg)
    end subroutine

    ! Reports the result of reading a node as `wanted`. The C API does not know the label.
    subroutine report_reading(rc, node, label, wanted, stat, errmsg)
        integer(c_int), intent(in) :: rc
        type(c_ptr), intent(in) :: node
        character(*), intent(in) :: label, wanted
        integer, intent(out), optional :: stat
        character(*), intent(inout), optional :: errmsg

        if (rc == PROV_ETYPE .or. rc == PROV_ENOTFOUND) then
            call report_mismatch(label, 'a ' // type_of(node), wanted, stat, errmsg)
        else
            call report(rc, stat, errmsg)
        end if
    end subroutine

    subroutine get_scalar(node, label, value, stat, errmsg)
        type(c_ptr), intent(in) :: node
        character(*), intent(in) :: label
        type(variable), intent(in) :: value
        integer, intent(out), optional :: stat
        character(*), intent(inout), optional :: errmsg
        integer(int32), pointer :: short
        integer(int64), pointer :: long
        real(real32), pointer :: single
        real(real64), pointer :: double
        logical, pointer :: truth
        integer(c_int64_t) :: whole
        real(c_double) :: number
        logical(c_bool) :: flag
        integer(c_int) :: rc

        select case (value%dtype)
        case (DTYPE_INT32)
            call c_f_pointer(value%address, short)
            rc = prov_node_get_int(whole, node, c_null_ptr)
            if (rc == PROV_OK .and. (whole > huge(short) .or. whole < -1_int64 - huge(short))) then
                call report_failure(PROV_ETYPE, "the output '" // trim(label) // &
                                    "' needs an integer of 64 bits", stat, errmsg)
                return
            end if
            if (rc == PROV_OK) short = int(whole, int32)
        case (DTYPE_INT64)
            call c_f_pointer(value%address, long)
            rc = prov_node_get_int(long, node, c_null_ptr)
        case (DTYPE_FLOAT32)
            call c_f_pointer(value%address, single)
            rc = prov_node_get_float(number, node, c_null_ptr)
            if (rc == PROV_OK) then
                if (.not. fits_real32(number)) then
                    call report_failure(PROV_ETYPE, "the output '" // trim(label) // &
                                        "' needs a real of 64 bits", stat, errmsg)
                    return
                end if
                single = real(number, real32)
            end if
        case (DTYPE_FLOAT64)
            call c_f_pointer(value%address, double)
            rc = prov_node_get_float(double, node, c_null_ptr)
        case default
            call c_f_pointer(value%address, truth)
            rc = prov_node_get_bool(flag, node, c_null_ptr)
            if (rc == PROV_OK) truth = flag
        end select
        call report_reading(rc, node, label, described(value%dtype, value%lengths), stat, errmsg)
    end subroutine

    ! Gives the lengths in Fortran's order.
    integer(c_int) function read_shape(lengths, dtype, node) result(rc)
        integer(c_size_t), allocatable, intent(out) :: lengths(:)
        integer(c_int), intent(out) :: dtype
        type(c_ptr), intent(in) :: node
        type(c_ptr) :: address
        type(c_array), pointer :: array

        dtype = 0
        rc = prov_array_describe(address, node, c_null_ptr)
        if (rc < 0) return
        call c_f_pointer(address, array)
        lengths = array%shape(array%rank:1:-1)
        dtype = array%dtype
        call prov_array_free(address)
    end function

    integer(c_int) function read_values(node, value) result(rc)
        type(c_ptr), intent(in) :: node
        type(variable), intent(in) :: value
        integer(c_int8_t), allocatable, target :: bytes(:)
        logical, pointer :: truths(:)
        integer(c_size_t) :: room

        room = product(value%lengths)
        if (value%dtype /= DTYPE_BOOL .or. room == 0) then
            rc = prov_array_read(value%address, room, node, c_null_ptr, value%dtype)
            return
        end if

        allocate (bytes(room))
        rc = prov_array_read(c_loc(bytes), room, node, c_null_ptr, DTYPE_BOOL)
        if (rc < 0) return
        call c_f_pointer(value%address, truths, [room])
        truths = bytes /= 0
    end function

    logical function are_equal(first, second)
        integer(c_size_t), intent(in) :: first(:), second(:)

        are_equal = size(first) == size(second)
        if (are_equal) are_equal = all(first == second)
    end function

    subroutine get_array(node, label, value, stat, errmsg)
        type(c_ptr), intent(in) :: node
        character(*), intent(in) :: label
        type(variable), intent(in) :: value
        integer, intent(out), optional :: stat
        character(*), intent(inout), optional :: errmsg
        integer(c_size_t), allocatable :: lengths(:)
        character(21 * ARRAY_RANK_MAX) :: stored, given
        character(:), allocatable :: wanted
        integer(c_int) :: dtype, rc

        rc = read_shape(lengths, dtype, node)
        wanted = described(value%dtype, value%lengths)
        if (rc < 0) then
            call report_reading(rc, node, label, wanted, stat, errmsg)
        else if (described(dtype, lengths) /= wanted) then
            call report_mismatch(label, described(dtype, lengths), wanted, stat, errmsg)
        else if (are_equal(lengths, value%lengths)) then
            call report(read_values(node, value), stat, errmsg)
        else
            write (stored, '(*(i0, :, ","))') lengths
            write (given, '(*(i0, :, ","))') value%lengths
            call report_failure(PROV_ETYPE, "the output '" // trim(label) // &
                                "' has the shape (" // trim(stored) // &
                                "), not (" // trim(given) // ")", stat, errmsg)
        end if
    end subroutine

    ! Reports it if there is no such output.
    logical function find_output(node, this, label, stat, errmsg) result(found)
        type(c_ptr), intent(out) :: node
        class(prov_call), intent(in) :: this
        character(*), intent(in) :: label
        integer, intent(out), optional :: stat
        character(*), intent(inout), optional :: errmsg

        node = c_null_ptr
        found = .false.
        if (.not. check_call(this, stat, errmsg)) return
        if (has_nul(label)) then
            call report_failure(PROV_EINVAL, 'the label of an output' // HOLDS_NUL, stat, errmsg)
            return
        end if

        node = prov_process_output(this%handle, to_c(label))
        found = c_associated(node)
        if (.not. found) call report(PROV_ENOTFOUND, stat, errmsg)
    end function

    ! An empty array need have no address either, but it then has the shape of the output.
    logical function is_unallocated(value, node)
        type(variable), intent(in) :: value
        type(c_ptr), intent(in) :: node
        integer(c_size_t), allocatable :: lengths(:)
        integer(c_int) :: dtype

        is_unallocated = .not. c_associated(value%address)
        if (.not. is_unallocated .or. all(value%lengths /= 0)) return
        if (read_shape(lengths, dtype, node) == PROV_OK) &
            is_unallocated = .not. are_equal(lengths, value%lengths)
    end function

    subroutine get(this, label, value, stat, errmsg)
        class(prov_call), intent(in) :: this
        character(*), intent(in) :: label
        type(variable), intent(in) :: value
        integer, intent(out), optional :: stat
        character(*), intent(inout), optional :: errmsg
        type(c_ptr) :: node

        if (.not. find_output(node, this, label, stat, errmsg)) return
        if (is_unallocated(value, node)) then
            call report_failure(PROV_EINVAL, "the variable for the output '" // trim(label) // &
                                "' is not allocated; `get_output_shape` gives the shape for it", &
                                stat, errmsg)
        else if (.not. is_plain_scalar(value)) then
            call get_array(node, label, value, stat, errmsg)
        else if (type_of(node) == 'data.array') then
            call get_array(node, label, value, stat, errmsg)
        else
            call get_scalar(node, label, value, stat, errmsg)
        end if
    end subroutine

    ! Gives the shape of an output that is an array, so that you can allocate room for it.
    subroutine get_output_shape(this, label, lengths, stat, errmsg)
        class(prov_call), intent(in) :: this
        character(*), intent(in) :: label
        integer(int64), allocatable, intent(out) :: lengths(:)
        integer, intent(out), optional :: stat
        character(*), intent(inout), optional :: errmsg
        integer(c_size_t), allocatable :: stored(:)
        type(c_ptr) :: node
        integer(c_int) :: dtype

        if (.not. find_output(node, this, label, stat, errmsg)) return
        call report_reading(read_shape(stored, dtype, node), node, label, 'an array', stat, errmsg)
        if (allocated(stored)) lengths = stored
    end subroutine

    ! Writes an output that is a file into `folder`, under its own name. A file that is in the way
    ! is saved in the store first.
    subroutine get_output_file(this, label, folder, stat, errmsg)
        class(prov_call), intent(in) :: this
        character(*), intent(in) :: label, folder
        integer, intent(out), optional :: stat
        character(*), intent(inout), optional :: errmsg
        type(c_ptr) :: node

        if (.not. find_output(node, this, label, stat, errmsg)) return
        if (has_nul(folder)) then
            call report_failure(PROV_EINVAL, 'the path of the folder' // HOLDS_NUL, stat, errmsg)
            return
        end if
        call report(prov_node_checkout(node, c_null_ptr, to_c(folder), CHECKOUT_REPLACE), &
                    stat, errmsg)
    end subroutine

    ! ---- set_input: makes a copy of a scalar, an array or a string an input ----

    subroutine set_input_int32(this, label, value)
        class(prov_call), intent(in) :: this
        character(*), intent(in) :: label
        integer(int32), intent(in), target, contiguous :: value(..)

        call put(this, AS_INPUT, label, &
                 variable(DTYPE_INT32, shape(value, c_size_t), c_loc(value)))
    end subroutine

    subroutine set_input_int64(this, label, value)
        class(prov_call), intent(in) :: this
        character(*), intent(in) :: label
        integer(int64), intent(in), target, contiguous :: value(..)

        call put(this, AS_INPUT, label, &
                 variable(DTYPE_INT64, shape(value, c_size_t), c_loc(value)))
    end subroutine

    subroutine set_input_real32(this, label, value)
        class(prov_call), intent(in) :: this
        character(*), intent(in) :: label
        real(real32), intent(in), target, contiguous :: value(..)

        call put(this, AS_INPUT, label, &
                 variable(DTYPE_FLOAT32, shape(value, c_size_t), c_loc(value)))
    end subroutine

    subroutine set_input_real64(this, label, value)
        class(prov_call), intent(in) :: this
        character(*), intent(in) :: label
        real(real64), intent(in), target, contiguous :: value(..)

        call put(this, AS_INPUT, label, &
                 variable(DTYPE_FLOAT64, shape(value, c_size_t), c_loc(value)))
    end subroutine

    subroutine set_input_complex32(this, label, value)
        class(prov_call), intent(in) :: this
        character(*), intent(in) :: label
        complex(real32), intent(in), target, contiguous :: value(..)

        call put(this, AS_INPUT, label, &
                 variable(DTYPE_COMPLEX64, shape(value, c_size_t), c_loc(value)))
    end subroutine

    subroutine set_input_complex64(this, label, value)
        class(prov_call), intent(in) :: this
        character(*), intent(in) :: label
        complex(real64), intent(in), target, contiguous :: value(..)

        call put(this, AS_INPUT, label, &
                 variable(DTYPE_COMPLEX128, shape(value, c_size_t), c_loc(value)))
    end subroutine

    subroutine set_input_logical(this, label, value)
        class(prov_call), intent(in) :: this
        character(*), intent(in) :: label
        logical, intent(in), target, contiguous :: value(..)

        call put(this, AS_INPUT, label, &
                 variable(DTYPE_BOOL, shape(value, c_size_t), c_loc(value)))
    end subroutine

    subroutine set_input_text(this, label, value)
        class(prov_call), intent(in) :: this
        character(*), intent(in) :: label, value

        call put_text(this, AS_INPUT, label, value)
    end subroutine

    ! ---- set_output: makes it an output of a calculation that was begun and not served ----

    subroutine set_output_int32(this, label, value)
        class(prov_call), intent(in) :: this
        character(*), intent(in) :: label
        integer(int32), intent(in), target, contiguous :: value(..)

        call put(this, AS_OUTPUT, label, &
                 variable(DTYPE_INT32, shape(value, c_size_t), c_loc(value)))
    end subroutine

    subroutine set_output_int64(this, label, value)
        class(prov_call), intent(in) :: this
        character(*), intent(in) :: label
        integer(int64), intent(in), target, contiguous :: value(..)

        call put(this, AS_OUTPUT, label, &
                 variable(DTYPE_INT64, shape(value, c_size_t), c_loc(value)))
    end subroutine

    subroutine set_output_real32(this, label, value)
        class(prov_call), intent(in) :: this
        character(*), intent(in) :: label
        real(real32), intent(in), target, contiguous :: value(..)

        call put(this, AS_OUTPUT, label, &
                 variable(DTYPE_FLOAT32, shape(value, c_size_t), c_loc(value)))
    end subroutine

    subroutine set_output_real64(this, label, value)
        class(prov_call), intent(in) :: this
        character(*), intent(in) :: label
        real(real64), intent(in), target, contiguous :: value(..)

        call put(this, AS_OUTPUT, label, &
                 variable(DTYPE_FLOAT64, shape(value, c_size_t), c_loc(value)))
    end subroutine

    subroutine set_output_complex32(this, label, value)
        class(prov_call), intent(in) :: this
        character(*), intent(in) :: label
        complex(real32), intent(in), target, contiguous :: value(..)

        call put(this, AS_OUTPUT, label, &
                 variable(DTYPE_COMPLEX64, shape(value, c_size_t), c_loc(value)))
    end subroutine

    subroutine set_output_complex64(this, label, value)
        class(prov_call), intent(in) :: this
        character(*), intent(in) :: label
        complex(real64), intent(in), target, contiguous :: value(..)

        call put(this, AS_OUTPUT, label, &
                 variable(DTYPE_COMPLEX128, shape(value, c_size_t), c_loc(value)))
    end subroutine

    subroutine set_output_logical(this, label, value)
        class(prov_call), intent(in) :: this
        character(*), intent(in) :: label
        logical, intent(in), target, contiguous :: value(..)

        call put(this, AS_OUTPUT, label, &
                 variable(DTYPE_BOOL, shape(value, c_size_t), c_loc(value)))
    end subroutine

    subroutine set_output_text(this, label, value)
        class(prov_call), intent(in) :: this
        character(*), intent(in) :: label, value

        call put_text(this, AS_OUTPUT, label, value)
    end subroutine

    ! ---- get_output: reads an output. An array must have its type, kind and shape. ----

    subroutine get_output_int32(this, label, value, stat, errmsg)
        class(prov_call), intent(in) :: this
        character(*), intent(in) :: label
        integer(int32), intent(inout), target, contiguous :: value(..)
        integer, intent(out), optional :: stat
        character(*), intent(inout), optional :: errmsg

        call get(this, label, variable(DTYPE_INT32, shape(value, c_size_t), c_loc(value)), &
                 stat, errmsg)
    end subroutine

    subroutine get_output_int64(this, label, value, stat, errmsg)
        class(prov_call), intent(in) :: this
        character(*), intent(in) :: label
        integer(int64), intent(inout), target, contiguous :: value(..)
        integer, intent(out), optional :: stat
        character(*), intent(inout), optional :: errmsg

        call get(this, label, variable(DTYPE_INT64, shape(value, c_size_t), c_loc(value)), &
                 stat, errmsg)
    end subroutine

    subroutine get_output_real32(this, label, value, stat, errmsg)
        class(prov_call), intent(in) :: this
        character(*), intent(in) :: label
        real(real32), intent(inout), target, contiguous :: value(..)
        integer, intent(out), optional :: stat
        character(*), intent(inout), optional :: errmsg

        call get(this, label, variable(DTYPE_FLOAT32, shape(value, c_size_t), c_loc(value)), &
                 stat, errmsg)
    end subroutine

    subroutine get_output_real64(this, label, value, stat, errmsg)
        class(prov_call), intent(in) :: this
        character(*), intent(in) :: label
        real(real64), intent(inout), target, contiguous :: value(..)
        integer, intent(out), optional :: stat
        character(*), intent(inout), optional :: errmsg

        call get(this, label, variable(DTYPE_FLOAT64, shape(value, c_size_t), c_loc(value)), &
                 stat, errmsg)
    end subroutine

    subroutine get_output_complex32(this, label, value, stat, errmsg)
        class(prov_call), intent(in) :: this
        character(*), intent(in) :: label
        complex(real32), intent(inout), target, contiguous :: value(..)
        integer, intent(out), optional :: stat
        character(*), intent(inout), optional :: errmsg

        call get(this, label, variable(DTYPE_COMPLEX64, shape(value, c_size_t), c_loc(value)), &
                 stat, errmsg)
    end subroutine

    subroutine get_output_complex64(this, label, value, stat, errmsg)
        class(prov_call), intent(in) :: this
        character(*), intent(in) :: label
        complex(real64), intent(inout), target, contiguous :: value(..)
        integer, intent(out), optional :: stat
        character(*), intent(inout), optional :: errmsg

        call get(this, label, variable(DTYPE_COMPLEX128, shape(value, c_size_t), c_loc(value)), &
                 stat, errmsg)
    end subroutine

    subroutine get_output_logical(this, label, value, stat, errmsg)
        class(prov_call), intent(in) :: this
        character(*), intent(in) :: label
        logical, intent(inout), target, contiguous :: value(..)
        integer, intent(out), optional :: stat
        character(*), intent(inout), optional :: errmsg

        call get(this, label, variable(DTYPE_BOOL, shape(value, c_size_t), c_loc(value)), &
                 stat, errmsg)
    end subroutine

    subroutine get_output_text(this, label, value, stat, errmsg)
        class(prov_call), intent(in) :: this
        character(*), intent(in) :: label
        character(:), allocatable, intent(out) :: value
        integer, intent(out), optional :: stat
        character(*), intent(inout), optional :: errmsg
        type(c_ptr) :: node, text

        if (.not. find_output(node, this, label, stat, errmsg)) return
        call report_reading(prov_node_get_str(text, node, c_null_ptr), node, label, 'a string', &
                            stat, errmsg)
        if (c_associated(text)) call from_c(value, text)
    end subroutine
end module
