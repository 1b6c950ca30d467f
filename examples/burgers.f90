! Godunov's scheme for u_t + (u^2/2)_x = 0, on the built-in case burgers_shock:
!   gfortran -O2 burgers.f90 -o burgers
!   ftlverify grade burgers_shock --run './burgers {cells} {time} {out}'
program burgers
  implicit none
  double precision, allocatable :: x(:), u(:), flux(:)
  double precision :: h, dt, t, final_time
  character(len=1024) :: word
  integer :: n, i, file

  call get_command_argument(1, word); read (word, *) n
  call get_command_argument(2, word); read (word, *) final_time
  call get_command_argument(3, word)

  h = 2d0/n
  allocate (x(n), u(0:n+1), flux(0:n))
  x = [(-1 + (i - 0.5d0)*h, i = 1, n)]
  u(1:n) = merge(1.2d0, 0.4d0, x < -0.2d0)
  t = 0
  do while (t < final_time)
    u(0) = u(1); u(n+1) = u(n)  ! open ends
    dt = min(0.9d0*h/maxval(abs(u)), final_time - t)
    flux = max(max(u(0:n), 0d0)**2, min(u(1:n+1), 0d0)**2)/2
    u(1:n) = u(1:n) - dt/h*(flux(1:n) - flux(0:n-1))
    t = t + dt
  end do

  open (newunit=file, file=trim(word))
  write (file, '(2es24.15e3)') (x(i), u(i), i = 1, n)
  close (file)
end program burgers
