! A user's code with list-directed output: coefficients of 1e-200 sqrt|x|, so that exponents have three digits.
! Reads n, the index of an entry to spoil (0 for none), and the nodes.
program newton
  implicit none
  integer :: n, wrong, k
  double precision :: x(500), y(500), a(500)
  read (*, *) n, wrong, x(1:n)
  y(1:n) = 1d-200 * sqrt(abs(x(1:n)))
  a = y
  do k = 1, n - 1
    a(k+1:n) = (a(k+1:n) - a(k)) / (x(k+1:n) - x(k))
  end do
  if (wrong > 0) a(wrong) = a(wrong) + 1d-209
  print *, 'x', ' y', ' coefficient'
  do k = 1, n
    if (mod(k, 2) == 0) then
      print *, x(k), y(k), a(k)
    else
      print '(3D26.17)', x(k), y(k), a(k)
    end if
  end do
end program
