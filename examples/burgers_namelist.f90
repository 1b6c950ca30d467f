! Godunov's scheme for u_t + (u^2/2)_x = 0, on the built-in case burgers_shock. Like many codes,
! it reads a namelist and numbers its dumps:
!   gfortran -O2 burgers_namelist.f90 -o solver
!   ftlverify grade burgers_shock --run './solver deck.in' --template deck.in --read 'out_*.dat'
program burgers_namelist
  implicit none
  double precision, allocatable :: x(:), u(:), flux(:)
  double precision :: h, dt, t, t_dump, t_end, cfl
  character(len=1024) :: name
  integer :: nx, n_dumps, dump, i, file
  namelist /run/ nx, t_end, cfl, n_dumps

  call get_command_argument(1, name)
  open (newunit=file, file=trim(name), status='old')
  read (file, nml=run)
  close (file)

  h = 2d0/nx
  allocate (x(nx), u(0:nx+1), flux(0:nx))
  x = [(-1 + (i - 0.5d0)*h, i = 1, nx)]
  u(1:nx) = merge(1.2d0, 0.4d0, x < -0.2d0)
  t = 0
  do dump = 0, n_dumps
    t_dump = t_end*dump/n_dumps
    do while (t < t_dump)
      u(0) = u(1); u(nx+1) = u(nx)  ! open ends
      dt = min(cfl*h/maxval(abs(u)), t_dump - t)
      flux = max(max(u(0:nx), 0d0)**2, min(u(1:nx+1), 0d0)**2)/2
      u(1:nx) = u(1:nx) - dt/h*(flux(1:nx) - flux(0:nx-1))
      t = t + dt
    end do

    write (name, '(a, i0, a)') 'out_', dump, '.dat'
    open (newunit=file, file=trim(name))
    write (file, '(a, es24.15e3)') '# t =', t
    write (file, '(2es24.15e3)') (x(i), u(i), i = 1, nx)
    close (file)
  end do
end program burgers_namelist
