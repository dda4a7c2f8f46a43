! The paper in Fortran. It prints only a table of norms, with list-directed output, and walks its grid by adding.
program newton
  implicit none
  integer, parameter :: wp = kind(1d0)
  integer, parameter :: sizes(9) = [5, 9, 16, 25, 49, 98, 127, 255, 600]
  character(len=9), parameter :: families(2) = ['FastLeja ', 'Chebyshev']
  integer :: family, s, which, n, i, j, m
  real(wp), allocatable :: x(:), a(:), e(:)
  real(wp) :: h, z, p, w
  print *, 'Newton interpolation on [-2, 2]'
  print *, 'Func  Points  N  err_L1  err_L2  err_max'
  do family = 1, 2
    do s = 1, size(sizes)
      n = sizes(s)
      if (family == 1) then
        x = fast_leja(n)
      else
        x = leja_order([(-2 * cos(4 * atan(1._wp) * (2 * j - 1) / (2 * n)), j = 1, n)])
      end if
      do which = 1, 4
        a = f(which, x)
        do j = 2, size(x)
          p = a(1)
          w = 1
          do i = 2, j - 1
            w = w * (x(j) - x(i - 1))
            p = p + a(i) * w
          end do
          a(j) = (a(j) - p) / (w * (x(j) - x(j - 1)))
        end do
        m = 2 * n
        h = 4._wp / m
        z = -2
        e = [(0._wp, i = 0, m)]
        do i = 1, m + 1
          p = 0
          do j = size(x), 1, -1
            p = p * (z - x(j)) + a(j)
          end do
          e(i) = abs(f(which, z) - p)
          z = z + h
        end do
        print *, 'f' // char(48 + which), ' ', families(family), sizes(s), &
          h * sum(e(:m) + e(2:)) / 8, sqrt(h * sum(e(:m)**2 + e(2:)**2) / 8), maxval(e)
      end do
    end do
  end do
  print *, 'done'
contains
  elemental real(wp) function f(which, t)
    integer, intent(in) :: which
    real(wp), intent(in) :: t
    select case (which)
    case (1); f = 1 / (1 + 25 * t**2 / 4)
    case (2); f = merge(1._wp, 0._wp, t > 0)
    case (3); f = modulo(t, 1._wp)
    case default; f = sqrt(abs(t))
    end select
  end function

  function fast_leja(n) result(x)
    integer, intent(in) :: n
    real(wp) :: x(n), sorted(n), c(n), p(n)
    integer :: k, i
    x(1:2) = [2, -2]
    sorted(1:2) = [-2, 2]
    do k = 3, n
      c(:k - 2) = (sorted(:k - 2) + sorted(2:k - 1)) / 2
      p(:k - 2) = [(product(abs(c(i) - x(:k - 1))), i = 1, k - 2)]
      i = maxloc(p(:k - 2), 1)
      x(k) = c(i)
      sorted(:k) = [sorted(:i), c(i), sorted(i + 1:k - 1)]
    end do
  end function

  function leja_order(points) result(x)
    real(wp), intent(in) :: points(:)
    real(wp) :: x(size(points)), p(size(points))
    integer :: k
    p = 1
    do k = 1, size(points)
      x(k) = points(maxloc(p, 1))
      p = p * abs(points - x(k))
    end do
  end function
end program
