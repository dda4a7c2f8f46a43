! This program saves the error norms of Newton interpolation on Leja-ordered Chebyshev nodes in CHEBERR.OUT.
program chebyshev_error_table
  implicit none
  integer, parameter :: dp = kind(1.0d0), sizes(5) = [16, 32, 64, 128, 256]
  character(len=9), parameter :: label(4) = ['RUNGE    ', 'HEAVISIDE', 'SAWTOOTH ', 'SQRT ABS ']
  integer :: ifun, k, u

  open(newunit=u, file='CHEBERR.OUT', status='replace')
  write(u, '(1X,A)') 'NEWTON INTERPOLATION ON [-2,2], CHEBYSHEV NODES IN LEJA ORDER'
  do ifun = 1, 4
    write(u, '(/1X,A,I2,3A)') 'TEST FUNCTION', ifun, '  (', trim(label(ifun)), ')'
    write(u, '(A6,3A18)') 'N', 'L1-ERROR', 'L2-ERROR', 'MAX-ERROR'
    write(u, '(1X,59("-"))')
    do k = 1, size(sizes)
      write(u, '(I6,3D18.9)') sizes(k), errors(sizes(k), ifun)
    end do
  end do
  close(u)

contains

  elemental real(dp) function f(x, id)
    real(dp), intent(in) :: x
    integer, intent(in) :: id
    select case (id)
    case (1)
      f = 1 / (1 + 6.25_dp * x**2)
    case (2)
      f = merge(1.0_dp, 0.0_dp, x > 0)
    case (3)
      f = x - floor(x)
    case default
      f = sqrt(abs(x))
    end select
  end function f

  function errors(n, id) result(r)
    integer, intent(in) :: n, id
    real(dp), parameter :: pi = acos(-1.0_dp)
    real(dp) :: r(3), z(n), d(n), x(n), a(n), t(0:2*n), p(0:2*n), e(0:2*n), w(0:2*n)
    integer :: i

    z = [(2 * cos((2*i - 1) * pi / (2*n)), i = 1, n)]
    x(1) = z(1)
    d = 1
    do i = 2, n
      d = d * abs(z - x(i-1))
      x(i) = z(maxloc(d, 1))
    end do
    a = f(x, id)
    do i = 1, n - 1
      a(i+1:) = (a(i+1:) - a(i)) / (x(i+1:) - x(i))
    end do
    t = [(-2 + 2 * real(i, dp) / n, i = 0, 2*n)]
    p = a(n)
    do i = n - 1, 1, -1
      p = a(i) + (t - x(i)) * p
    end do
    e = abs(p - f(t, id))
    w = 0.5_dp / n
    w([0, 2*n]) = 0.25_dp / n
    r = [sum(w * e), sqrt(sum(w * e**2)), maxval(e)]
  end function errors
end program chebyshev_error_table
